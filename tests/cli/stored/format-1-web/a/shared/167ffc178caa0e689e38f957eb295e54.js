"use strict";
self.addEventListener("install", () => {});
