"""What every world shares: settings, road users, collisions, the audit and rewards."""
