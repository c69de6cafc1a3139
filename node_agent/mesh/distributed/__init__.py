"""The mission without a coordinator: nodes aggregate and offload by messages to their neighbours alone."""
