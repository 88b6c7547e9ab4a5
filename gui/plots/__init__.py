"""The plots, on pyqtgraph. A `Plot` is a scene of `Lane`s, which hold `items` and `overlays`."""
