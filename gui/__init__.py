"""The desktop monitor, `afstream-gui`. Nothing here is a public API."""
