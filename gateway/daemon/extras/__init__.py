"""The outputs beside the JSON topics. Each is imported only if the site file turns it on."""
