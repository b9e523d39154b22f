"""`python -m jaxsrgm`."""

from jaxsrgm.cli import main

main()
