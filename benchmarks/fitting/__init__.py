"""The scripts that fit every weight and constant in the package."""
