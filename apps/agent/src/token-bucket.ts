/** Lets something happen a number of times in a row, and after that at a steady rate. */
export class TokenBucket {
  private left: number;
  private at = performance.now();

  constructor(private readonly rate: { readonly burst: number; readonly everySeconds: number }) {
    this.left = rate.burst;
  }

  get isEmpty(): boolean {
    const { burst, everySeconds } = this.rate;
    const now = performance.now();
    this.left = Math.min(burst, this.left + (now - this.at) / 1000 / everySeconds);
    this.at = now;
    return this.left < 1;
  }

  take(): void {
    this.left = Math.max(0, this.left - 1);
  }
}
