"""What a device family's registers mean: the profile language, value codecs and the read planner."""
