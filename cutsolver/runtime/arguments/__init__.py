"""What a caller hands to a public function: its keywords, and their validation."""
