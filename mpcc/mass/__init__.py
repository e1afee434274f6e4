"""Mass properties: growth, shapes, liquid, joints, roll-up and uncertainty."""
