// What a file is taken for, by the end of its name.

import { textOf } from "../reader/bytes.js";

/** @import { Entry } from "../reader/manifest.js" */

export const SVG_TYPE = "image/svg+xml";

/** All the types that a shared file is ever given. Of these only SVG can be a document. */
const TYPES = new Map(
  Object.entries({
    "image/avif": "avif",
    "image/bmp": "bmp",
    "image/gif": "gif",
    "image/heic": "heic",
    "image/jpeg": "jpg jpeg",
    "image/png": "png",
    "image/webp": "webp",
    [SVG_TYPE]: "svg",
    "audio/aac": "aac",
    "audio/flac": "flac",
    "audio/mp4": "m4a m4b",
    "audio/mpeg": "mp3",
    "audio/ogg": "oga ogg opus",
    "audio/wav": "wav",
    "video/mp4": "m4v mov mp4",
    "video/ogg": "ogv",
    "video/webm": "mkv webm",
  }).flatMap(([type, endings]) => endings.split(" ").map((ending) => [ending, type])),
);

/** @param {Entry} file */
export function typeOf(file) {
  return TYPES.get(/\.(\w+)$/.exec(textOf(file.name))?.[1].toLowerCase() ?? "") ?? "";
}

/**
 * "image", "audio", "video", or else the entry's own type.
 * @param {Entry} entry
 */
export function kindOf(entry) {
  return (entry.type === "file" && typeOf(entry).split("/")[0]) || entry.type;
}
