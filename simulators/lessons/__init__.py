"""The numbers behind the teaching lab's lessons. Nothing here needs a window."""
