// The status and headers of a response. Whatever a file holds, it is never a document.

/** @import { Offer } from "../protocol.js" */

/**
 * @param {string | null} header
 * @param {number} size
 */
function rangeOf(header, size) {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header ?? "") ?? [];
  if (first) return { start: +first, end: last ? Math.min(+last + 1, size) : size };
  return last ? { start: Math.max(size - +last, 0), end: size } : null;
}

/** @param {string} name */
function attachment(name) {
  const encoded = encodeURIComponent(name).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16)}`,
  );
  return `attachment; filename*=UTF-8''${encoded}`;
}

/**
 * @param {Request} request
 * @param {Offer} offer
 */
export function answerTo(request, offer) {
  const headers = new Headers({
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'",
    "Content-Type": "application/octet-stream",
    "X-Content-Type-Options": "nosniff",
  });
  const range = "type" in offer ? rangeOf(request.headers.get("Range"), offer.size) : null;
  const span = range ?? { start: 0, end: offer.size };
  if (range && range.start >= range.end) {
    headers.set("Content-Range", `bytes */${offer.size}`);
    return { status: 416, headers, span: { start: 0, end: 0 } };
  }
  headers.set("Content-Length", String(span.end - span.start));
  if (range) headers.set("Content-Range", `bytes ${span.start}-${span.end - 1}/${offer.size}`);
  if ("type" in offer) {
    headers.set("Accept-Ranges", "bytes");
    headers.set("Content-Type", offer.type);
    headers.append("Content-Security-Policy", "sandbox");
  } else {
    headers.set("Content-Disposition", attachment(offer.name));
  }
  return { status: range ? 206 : 200, headers, span };
}
