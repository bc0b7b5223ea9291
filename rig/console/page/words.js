// Each verdict as it is shown, and its style.
export const VERDICTS = {
  good: ["✓ Good", "good"],
  "with reservations": ["△ With reservations", "bad"],
  failed: ["✕ FAILED", "bad"],
  "not judged": ["Not judged", "quiet"],
  "cut off": ["✕ Cut off", "bad"],
};
