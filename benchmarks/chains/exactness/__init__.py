"""Checks that every move leaves the posterior as it is. The tests run a short form of them."""
