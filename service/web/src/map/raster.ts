/**
 * Draws crowds of short lines straight into pixels.
 *
 * A canvas spends microseconds on the ends and joins of each line, and WebGL without a graphics card about as much on
 * its triangles. Lines of a pixel or two have no visible ends, and this draws a million of them in a fraction of that.
 */

const LANES = 0x00ff00ff;

export class Raster {
  private readonly canvas = document.createElement("canvas");
  private image = new ImageData(1, 1);
  /** Red, green, blue and alpha from the low byte up. Until `flush`, the colours are multiplied by the alpha. */
  private pixels = new Uint32Array(1);
  private isBlank = true;

  /** Make room for a picture of this size, in the device's pixels. */
  private resize(width: number, height: number): void {
    if (this.image.width === width && this.image.height === height) return;
    this.image = new ImageData(width, height);
    this.pixels = new Uint32Array(this.image.data.buffer);
    this.canvas.width = width;
    this.canvas.height = height;
  }

  /** Draw lines, given as x and y of the start and of the end in turn, for a canvas with `ratio` pixels to each unit. */
  lines(pen: CanvasRenderingContext2D, ratio: number, ends: Float32Array, colour: string, size: number): void {
    this.resize(pen.canvas.width, pen.canvas.height);
    this.isBlank = false;
    // A canvas reads a colour in any notation, and gives it back as #rrggbb.
    pen.fillStyle = colour;
    const rgb = Number.parseInt(pen.fillStyle.slice(1), 16);
    const redAndBlue = (rgb >> 16) | ((rgb & 0xff) << 16);
    const greenAndAlpha = ((rgb >> 8) & 0xff) | 0xff0000;
    const { width, height } = this.image;
    const radius = (size * ratio) / 2;
    for (let at = 0; at < ends.length; at += 4) {
      const x0 = ends[at] * ratio;
      const y0 = ends[at + 1] * ratio;
      const x1 = ends[at + 2] * ratio;
      const y1 = ends[at + 3] * ratio;
      if (Math.abs(x1 - x0) >= Math.abs(y1 - y0))
        this.walk(x0, y0, x1, y1, radius, width, height, 1, width, redAndBlue, greenAndAlpha);
      else this.walk(y0, x0, y1, x1, radius, height, width, width, 1, redAndBlue, greenAndAlpha);
    }
  }

  /** Walk along a line's longer axis u, and cover each pixel across it, along v, by the share that the line takes. */
  private walk(
    u0: number,
    v0: number,
    u1: number,
    v1: number,
    radius: number,
    uSize: number,
    vSize: number,
    uStride: number,
    vStride: number,
    redAndBlue: number,
    greenAndAlpha: number,
  ): void {
    const { pixels } = this;
    const slope = u1 === u0 ? 0 : (v1 - v0) / (u1 - u0);
    const half = radius * Math.sqrt(1 + slope * slope);
    // A line that is shorter than it is wide becomes a square, so that it does not vanish.
    const cap = Math.max(0, radius - Math.abs(u1 - u0) / 2);
    const from = Math.max(0, Math.min(u0, u1) - cap);
    const to = Math.min(uSize, Math.max(u0, u1) + cap);
    for (let u = from | 0; u < to; u++) {
      const along = 256 * (Math.min(u + 1, to) - Math.max(u, from));
      const middle = v0 + slope * (u + 0.5 - u0);
      const low = Math.max(0, middle - half);
      const high = Math.min(vSize, middle + half);
      if (low >= high) continue;
      for (let v = low | 0; v < high; v++) {
        const cover = (along * (Math.min(v + 1, high) - Math.max(v, low))) | 0;
        const index = u * uStride + v * vStride;
        const under = pixels[index];
        // Two channels are mixed in each multiplication.
        const even = Math.imul(redAndBlue, cover) + Math.imul(under & LANES, 256 - cover);
        const odd = Math.imul(greenAndAlpha, cover) + Math.imul((under >>> 8) & LANES, 256 - cover);
        pixels[index] = ((even >>> 8) & LANES) | (odd & ~LANES);
      }
    }
  }

  /** Lay whatever has been drawn over a canvas, and begin again. */
  flush(pen: CanvasRenderingContext2D): void {
    if (this.isBlank) return;
    const { data } = this.image;
    for (let at = 0; at < data.length; at += 4) {
      const alpha = data[at + 3];
      if (alpha === 0 || alpha === 255) continue;
      for (let channel = at; channel < at + 3; channel++) data[channel] = (data[channel] * 255) / alpha;
    }
    this.canvas.getContext("2d")?.putImageData(this.image, 0, 0);
    pen.save();
    pen.resetTransform();
    pen.drawImage(this.canvas, 0, 0);
    pen.restore();
    this.pixels.fill(0);
    this.isBlank = true;
  }
}
