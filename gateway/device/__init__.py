"""One device: polls become readings, faults and health; commands become frames."""
