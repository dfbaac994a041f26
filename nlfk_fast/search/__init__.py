"""Which point is best. It sees a function on the unit cube, and knows no study."""
