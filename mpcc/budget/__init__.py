"""Design torque, momentum and propellant, and the plain flight that checks them."""
