// Two owners and their links, made by the real program.

import { mkdir, readdir, readFile, symlink, truncate, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { Device } from "../../page/support/programs.js";
import { noise } from "../../vectors/web/writer.js";
import { Tap, startNginx, startS3 } from "./providers.js";
import { GIF, HTML, SVG, WEBM, wav } from "./samples.js";

export const LINK_PASSWORD = "gr\u00fcne Tomaten";
/** Of a file that ends in a hole, and that no browser saves from memory. */
export const HUGE_SIZE = 2 ** 28 + 1;
export const NOTE = "Meet at <b>noon</b>.\n";
export const TRICKY_NAMES = ["<img src=x onerror=alert(1)>", "..\\..\\up", "photo\u202egnp.exe"];
/** As Amazon's S3 does, which also adds its CORS header to a refusal. */
const LIKE_S3 = "error_page 404 = @denied;";
const CORS = "add_header Access-Control-Allow-Origin * always;";

class Owner extends Device {
  /** All links that it has made. */
  links = [];

  async shareOnWeb(path, ...words) {
    const { url } = JSON.parse(await this.run("share", path, "--web", "--json", ...words));
    this.links.push(url);
    return url;
  }
}

/** Flips a byte in the middle of each large object, and returns what undoes that. */
export async function flipShards(folder) {
  const flip = async () => {
    for (const name of await readdir(folder)) {
      const bytes = await readFile(join(folder, name));
      if (bytes.length < 1 << 20) continue;
      bytes[bytes.length >> 1] ^= 1;
      await writeFile(join(folder, name), bytes);
    }
  };
  await flip();
  return flip;
}

/** An owner with a folder account behind nginx for each of `rules`. */
async function ownerBehindNginx(scene, name, rules) {
  const owner = new Owner(scene, name);
  const names = rules.map((_, i) => "abc"[i]);
  owner.folders = names.map((account) => owner.account(`${account}/shared`));
  owner.taps = [];
  for (const [i, folder] of owner.folders.entries())
    owner.taps.push(await Tap.before(scene, await startNginx(scene, folder, rules[i])));
  return owner.init(...names.map((account, i) => `${account}?read=${owner.taps[i].origin}/shared`));
}

async function ownerOnS3(scene) {
  const { url, secret, port, path } = await startS3(scene);
  const owner = new Owner(scene, "s3", { STREW_SECRET_A: secret });
  owner.taps = [await Tap.before(scene, port)];
  await owner.run("init", `a=${url}&read=${owner.taps[0].origin}${path}`);
  return owner;
}

/**
 * `one` has one account on nginx with no CORS rule. `three` has three with one, and a parity of one.
 * `s3` has one on S3.
 */
export async function makeWorld(scene) {
  const large = noise("large", 20 << 20);
  const sound = wav((size) => noise("sound", size));
  const trip = await scene.tree("Trip", {
    "day 1/note.txt": NOTE,
    "day 1/Gr\u00f6\u00dfe.bin": noise("small", 70_000),
    "clip.webm": WEBM,
    "drawing.svg": SVG,
    "nothing.txt": "",
    "page.html": HTML,
    "page.png": HTML,
    "page.mp4": HTML,
    "red.gif": GIF,
    ...Object.fromEntries(TRICKY_NAMES.map((name) => [name, name])),
  });
  await mkdir(join(trip, "empty"));
  await symlink("red.gif", join(trip, "link"));
  const files = await scene.tree("files", {
    "large.bin": large,
    "sound.wav": sound,
    password: LINK_PASSWORD,
  });
  await writeFile(join(files, "huge.bin"), large);
  await truncate(join(files, "huge.bin"), HUGE_SIZE);
  const links = {};

  const making = [
    ownerBehindNginx(scene, "one", [LIKE_S3]).then(async (owner) => {
      for (const folder of [trip, files]) await owner.run("put", folder, "/");
      links.trip = await owner.shareOnWeb("/Trip");
      links.large = await owner.shareOnWeb("/files/large.bin");
      links.huge = await owner.shareOnWeb("/files/huge.bin");
      links.sound = await owner.shareOnWeb("/files/sound.wav");
      const locks = ["--password-file", join(files, "password"), "--expires", "7d"];
      links.locked = await owner.shareOnWeb("/Trip/day 1/note.txt", ...locks);
      links.expiring = await owner.shareOnWeb("/Trip/red.gif", "--expires", "1h");
      return owner;
    }),
    ownerBehindNginx(scene, "three", [CORS, CORS, CORS]).then(async (owner) => {
      await owner.run("put", join(files, "large.bin"), "/large.bin");
      links.striped = await owner.shareOnWeb("/large.bin");
      return owner;
    }),
    ownerOnS3(scene).then(async (owner) => {
      await owner.run("put", join(files, "large.bin"), "/large.bin");
      links.s3 = await owner.shareOnWeb("/large.bin");
      return owner;
    }),
  ];
  // Nothing may still be starting when a failure has the scene closed.
  await Promise.allSettled(making);
  const [one, three, s3] = await Promise.all(making);
  return { one, three, s3, links, large, sound, trip };
}
