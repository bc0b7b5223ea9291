"""What a session of several runs needs: its plan, its order, and devices that stay open."""
