"""Finding the noise of an image from its flattest patches."""
