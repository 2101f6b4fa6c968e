// Light or dark: as the system has it, unless the user chose the other.

import { iconButton } from "./controls.js";

const SETTING = "strew.theme";
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

export function applyTheme() {
  document.documentElement.dataset.theme = localStorage.getItem(SETTING) ?? "system";
}

export function themeButton() {
  return iconButton("theme", "Switch between light and dark", () => {
    const system = systemIsDark.matches ? "dark" : "light";
    const next = (localStorage.getItem(SETTING) ?? system) === "dark" ? "light" : "dark";
    if (next === system) localStorage.removeItem(SETTING);
    else localStorage.setItem(SETTING, next);
    applyTheme();
  });
}
