"""Each method takes a tracker and loads, and reports what it finds to the tracker."""
