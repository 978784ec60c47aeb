"""Path planning: a route along the aisles, and Hybrid A* round what the ego has seen."""
