document.title = "Shared with you";
