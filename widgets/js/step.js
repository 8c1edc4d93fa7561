// Moves the picker by a step.
picker.value = Math.min(Math.max(picker.value + step, picker.start), Math.floor(picker.end));
