"""The limits of each kind of band."""
