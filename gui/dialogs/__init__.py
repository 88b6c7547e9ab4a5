"""The dialogs. None of them stops the window from drawing or recording."""
