"""What the theories expect of a gas, in the forms that runs keep and compare with."""
