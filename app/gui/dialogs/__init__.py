"""The wizards and dialogs."""
