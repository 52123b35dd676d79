"""What a scheduled run finds wrong, and telling someone of it once."""
