// Usage: node tests/page/screenshot.js [FILE]
//
// Takes the README's picture of the page, docs/web.png unless FILE is given, from a vault that it
// makes for that. It needs what scripts/test builds and installs, and looks best with the
// font Inter (Debian's fonts-inter).

import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { launch, Tab } from "./support/browser.js";
import { Device, Scene, SOURCE } from "./support/programs.js";

const scene = await Scene.open();
try {
  const device = await new Device(scene, "home/anna/storage").init(
    "dropbox?quota=100MiB",
    "nas?quota=400MiB",
    "usb?quota=200MiB",
  );
  await device.run("put", await scene.tree("local", { film: randomBytes(48 << 20) }), "/");
  await device.run("check");
  await device.serve();
  const tab = await Tab.open(await launch(scene), device, {
    viewport: { width: 1240, height: 600 },
  });
  await tab.logIn("accounts");
  await tab.see("Healthy");
  await tab.page.mouse.move(0, 0);
  await tab.page.screenshot({ path: process.argv[2] ?? join(SOURCE, "docs/web.png") });
  tab.assertWellBehaved();
} finally {
  await scene.close();
}
