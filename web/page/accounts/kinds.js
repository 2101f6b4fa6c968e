// The kinds of account, and what a form asks about each.

import { h, userText } from "../lib/dom.js";
import { icon } from "../ui/icons.js";
import { parseAddress } from "./address.js";

/** @import { Kind } from "./address.js" */
/** @typedef {{label: string, hint?: string, example?: string, optional?: boolean}} Question */

/**
 * @typedef {object} KindOfAccount
 * @property {string} label
 * @property {import("../ui/icons.js").IconName} icon
 * @property {string} about
 * @property {string} name What to call such an account, for a start.
 * @property {Partial<Record<"place" | "path" | "region" | "user" | "secret", Question>>} questions
 */

/** @type {Record<Kind, KindOfAccount>} */
export const KINDS = {
  folder: {
    label: "Folder",
    icon: "disk",
    about: "A disk, or a folder that Dropbox, Drive, OneDrive or the like keeps in sync.",
    name: "disk",
    questions: {
      place: {
        label: "Path of the folder",
        example: "/mnt/usb/strew",
        hint: "On the computer that runs strew. Give it a folder of its own.",
      },
    },
  },
  s3: {
    label: "S3",
    icon: "bucket",
    about:
      "A bucket at Backblaze B2, Amazon, Cloudflare R2, MinIO or any other service that speaks S3.",
    name: "bucket",
    questions: {
      place: { label: "Endpoint", example: "https://s3.eu-central-1.amazonaws.com" },
      path: { label: "Bucket and prefix", example: "my-bucket/strew" },
      region: { label: "Region", example: "us-east-1", optional: true },
      user: { label: "Key id" },
      secret: { label: "Secret key" },
    },
  },
  webdav: {
    label: "WebDAV",
    icon: "cloud",
    about: "Nextcloud, a NAS, or any other WebDAV server.",
    name: "cloud",
    questions: {
      place: {
        label: "Address of the folder",
        example: "https://cloud.example.org/remote.php/dav/files/me/strew",
      },
      user: { label: "User name", optional: true },
      secret: { label: "Password", optional: true },
    },
  },
  mailbox: {
    label: "Mailbox",
    icon: "mail",
    about: "A folder in a mail account, over IMAP. Many providers want an app password for this.",
    name: "mail",
    questions: {
      place: { label: "IMAP server", example: "imap.example.org" },
      path: { label: "Mail folder", example: "strew", hint: "Give it a folder of its own." },
      user: { label: "User name", example: "me@example.org" },
      secret: { label: "Password" },
    },
  },
  rclone: {
    label: "rclone",
    icon: "swap",
    about: "Any remote that is set up in rclone, on the computer that runs strew.",
    name: "remote",
    questions: {
      place: { label: "Remote and path", example: "gdrive:strew" },
    },
  },
};

/** @param {string} url An account's. */
export function iconOf(url) {
  return icon(KINDS[parseAddress(url).kind].icon);
}

/**
 * An account's kind and place, on one line.
 * @param {string} url
 */
export function whereabouts(url) {
  const { kind, place, path } = parseAddress(url);
  const text = [place.replace(/^https:\/\//, ""), path].filter(Boolean).join("/");
  const look = kind === "folder" ? "clipped at-start" : "clipped";
  return h(
    "div",
    { class: "hint whereabouts" },
    `${KINDS[kind].label} · `,
    h("span", { class: look, title: text }, h("span", { dir: "ltr" }, userText(text))),
  );
}
