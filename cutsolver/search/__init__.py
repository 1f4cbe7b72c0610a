"""The Russian-doll search over senders. docs/search.md gives the reason for each rule."""
