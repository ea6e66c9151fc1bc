"""The image and the compose stack, on stand-ins for the public base images."""
