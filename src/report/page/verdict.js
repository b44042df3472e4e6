// Says in plain words how a run went and what to try next, from its summary. The faults are the
// library's own warnings, so the page and the terminal agree.

// A summary without a command comes from a library, whose settings have other names.
const spelling = summary => (flag, keyword) => `\`${summary.command ? flag : keyword}\``;

function judgeEnding(summary) {
  const { stop_reason: reason, iterations = 0, frames, frames_cut_short: cutShort } = summary;
  const option = spelling(summary), after = `after ${counted(iterations, "iteration")}`;
  const residual = `a residual of ${digits(summary.residual, 2)}`;
  const method = summary.settings?.method ?? "auto";
  const faster = method === "auto" ? [] : [`\`--method auto\` is usually faster than \`${method}\`.`];
  const stopped = cause => ({
    tone: "doubtful", headline: frames ? "Not finished" : "Not converged",
    text: `Stopped ${cause} ${frames ? `after ${counted(frames, "frame")}` : `${after}, with ${residual}`}.`,
    advice: [`If it has a checkpoint, go on with ${option("andiamo resume", "Problem.resume")}. ` +
      "Otherwise give it more time.", ...faster],
  });
  switch (reason) {
    case "converged":
      return { tone: "good", headline: "Converged", text: `Converged ${after}, with ${residual}.` };
    case "target_energy":
      return { tone: "good", headline: "Reached the target", text: `Reached the target energy ${after}.` };
    case "frames":
      return {
        tone: "good", headline: "Finished",
        text: `Computed ${counted(frames, "frame")} in ${counted(iterations, "iteration")}` +
          (cutShort === 0 ? ", and every frame converged." : "."),
      };
    case "iterations":
      return {
        tone: "doubtful", headline: "Not converged",
        text: `Stopped at the limit of ${counted(iterations, "iteration")}, with ${residual}.`,
        advice: [`Raise ${option("--iterations", "max_iterations")}, or leave it out.`, ...faster],
      };
    case "stalled":
      return {
        // Double precision ends the descent near a residual of 1e-8.
        ...summary.residual < 1e-6 ? { tone: "good", headline: "Converged" } : {
          tone: "doubtful", headline: "Stalled",
          advice: [summary.settings?.energy_tolerance > 0
            ? "Lower `--energy-tolerance` for a closer result."
            : "Look for degenerate cells with `andiamo info`, and for weights that differ by many orders."],
        },
        text: `The energy stopped falling ${after}, with ${residual}.`,
      };
    case "infeasible":
      return {
        tone: "bad", headline: "The hard constraints cannot all be met",
        text: `The worst stays off by ${digits(summary.infeasibility, 2)} of the mean edge length.`,
        advice: ["Make some of them soft, widen their ranges, or hold fewer vertices."],
      };
    case "time_limit": return stopped("at the time limit");
    case "signal": return stopped("by a signal");
    case "cancelled": return stopped("early");
    default: return { tone: "neutral", headline: "Stopped", text: `It ended by "${reason}" ${after}.` };
  }
}

// What to try after each fault. One that is not listed counts as bad.
const remedies = option => [
  [/cut short/, "doubtful", `Shorten ${option("--time-step", "time_step")}, or raise any limit on a frame's iterations or time.`],
  [/hard constraints were met|in balance/, "doubtful", "Let it run longer before you use the result."],
  [/over the flatness/, "bad", `Allow more with ${option("--flatness", "flatness")}, hold fewer vertices, or lay the mesh out along the directions of curvature.`],
  [/free planarization/, "bad", `Leave out ${option("--free", "free")} to keep the design.`],
  [/design is not kept/, "bad", `Allow more with ${option("--flatness", "flatness")}, and check that the reference lies on the mesh.`],
  [/collapsed/, "bad", "Hold the rim or some vertices, or weaken the terms that shrink the mesh."],
  [/turned over|folded back/, "bad", "Ask for a smaller change, or stiffen the mesh where it folds."],
  [/overlaps/, "bad", `Leave out ${option("--free", "free")}, and check that no anchors cross.`],
  [/over the bound/, "bad", `Allow more with ${option("--distortion", "distortion")}, and leave the seams to the program.`],
  [/zigzag/, "doubtful"],
];

function judgeFaults(summary) {
  return (summary.faults ?? "").split("; ").filter(Boolean).map(fault => {
    const [, tone, advice] = remedies(spelling(summary)).find(([pattern]) => pattern.test(fault)) ?? [0, "bad"];
    return { tone, text: `${fault[0].toUpperCase()}${fault.slice(1)}.`, advice: advice ? [advice] : [] };
  });
}

const keepsDesign = ({ figures, faults }) =>
  figures?.rim_drift !== undefined && faults?.includes("design is not kept") === false;

function judgeMerits(summary) {
  const figures = summary.figures ?? {};
  return [
    keepsDesign(summary) && `The design is kept: the area has changed by ` +
      `${(100 * Math.abs(figures.area_ratio - 1)).toFixed(1)}%, and the rim has drifted by ` +
      `${figures.rim_drift.toFixed(2)} edges.`,
    figures.faces_over === 0 && `Every face is within the flatness ${digits(figures.flatness_limit)}.`,
    figures.overlap === 0 && `${counted(figures.charts, "chart")} without overlap, at a distortion of ` +
      `${digits(figures.mean_distortion, 4)}, where 4 is none. ` +
      `The atlas fills ${Math.round(100 * figures.packing)}% of the rectangle around it.`,
    figures.inverted_cells === 0 && figures.collapsed_cells === 0 && "No cell has collapsed or turned over.",
  ].filter(Boolean).map(text => ({ tone: "good", text }));
}

// Null for a mesh that no solve has made.
function judge({ summary, steps }) {
  const neutral = (headline, text, advice) =>
    ({ tone: "neutral", headline, findings: [{ tone: "neutral", text }], advice: [advice] });
  if (!summary.stop_reason && summary.quality)
    return neutral("Not solved yet", "This is where the next solve starts.", "Call `solve()`.");
  if (!summary.stop_reason) {
    return steps === 0 ? null : neutral("No record of how it ended",
      `The file holds ${counted(steps, "frame")}, but no summary.`,
      "The run may still be going, or have failed: see its messages.");
  }
  const ending = judgeEnding(summary);
  const findings = [ending, ...judgeFaults(summary), ...judgeMerits(summary)];
  const tone = ["bad", "doubtful", "neutral", "good"].find(each => findings.some(finding => finding.tone === each));
  const link = ending.tone === "good" ? "but" : "and";
  const remark = tone === ending.tone ? (tone === "good" && keepsDesign(summary) ? ", and the design is kept" : "")
    : tone === "bad" ? `, ${link} the result has faults` : `, ${link} check the result`;
  const advice = [...new Set(findings.flatMap(finding => finding.advice ?? []))];
  return { tone, headline: ending.headline + remark, findings, advice };
}

function showVerdict(verdict) {
  byId("verdict").hidden = !verdict;
  if (!verdict) return;
  const withCode = text => text.split("`").map((part, k) => k % 2 ? element("code", part) : part);
  byId("verdict").className = verdict.tone;
  byId("headline").textContent = verdict.headline;
  byId("findings").replaceChildren(...verdict.findings.map(({ tone, text }) => element(`li.${tone}`, text)));
  byId("advice").replaceChildren(...verdict.advice.map(text => element("li", ...withCode(text))));
  byId("advice").hidden = verdict.advice.length === 0;
}
