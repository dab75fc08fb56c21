"""`python -m sixport.app.cli`, for where the `sixport` command is not on the path."""

from . import main

main()
