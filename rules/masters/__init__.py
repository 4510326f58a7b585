"""The closed forms of masters. They are stated as a user states the value of a master."""
