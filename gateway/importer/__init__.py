"""Makes a profile from a vendor's register list. `convert.convert` is the way in."""
