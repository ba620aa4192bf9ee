"""What can lie on top of any law. `modified.py` takes it out, and leaves the rest to the law."""
