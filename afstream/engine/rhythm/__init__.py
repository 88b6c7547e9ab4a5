"""Beat types and rhythms."""
