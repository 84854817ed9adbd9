// Adds, moves and deletes P and S picks. What is drawn solid is what the server says is stored.

const COLOURS = { P: "#c2185b", S: "#00796b" };
const REACH_PX = 7;

// `page` gives the item, and can draw, say something, and send an edit.
export function newPicker(page) {
  let pointer = null;
  let selected = null;
  let armed = null;
  let dragged = null;

  const picks = () => page.item()?.picks ?? [];
  const sample = () => page.item().panels[0].interval_s;

  function near(at) {
    const gap = (pick) => Math.abs(pick.seconds - at.seconds);
    const close = at ? picks().filter((pick) => gap(pick) <= REACH_PX * at.secondsPerPixel) : [];
    return close.sort((a, b) => gap(a) - gap(b))[0];
  }

  function add(phase, at = pointer) {
    armed = at ? null : phase;
    if (at) page.edit(() => ({ phase, seconds: at.seconds }));
    else page.say(`Click where ${phase} arrives.`);
  }

  // A move gives the pick a new id, so the selected one is looked up when its turn comes.
  function change(fields) {
    const target = near(pointer);
    const isSelected = !target || target.id === selected;
    page.edit(() => {
      const pick = isSelected ? picks().find((each) => each.id === selected) : target;
      if (!pick) page.say("Point at a pick first.");
      return pick && { replaces: pick.id, ...fields(pick) };
    });
  }

  const nudge = (samples) =>
    change((pick) => ({ phase: pick.phase, seconds: pick.seconds + samples * sample() }));
  const remove = () => change(() => ({}));

  function adopt() {
    for (const [phase, seconds] of page.item().suggestions) {
      const has = (pick) => pick.phase === phase && Math.abs(pick.seconds - seconds) < 0.5;
      page.edit(() => !picks().some(has) && { phase, seconds, from_model: true });
    }
  }

  return {
    buttons: [
      ["p", "add P", () => add("P", null)],
      ["s", "add S", () => add("S", null)],
      ["x", "delete", remove],
      ["a", "take the model's", adopt],
    ],
    keys: new Map([
      ["p", () => add("P")],
      ["s", () => add("S")],
      ["x", remove],
      ["delete", remove],
      ["a", adopt],
      ["arrowleft", () => nudge(-1)],
      ["arrowright", () => nudge(1)],
    ]),
    stored(id) {
      [selected, dragged] = [id ?? null, null];
    },
    lines(withSuggestions) {
      const line = (phase, seconds, style) => ({ phase, seconds, colour: COLOURS[phase], ...style });
      const suggested = withSuggestions ? page.item().suggestions : [];
      const own = picks().map(({ id, phase, seconds }) =>
        line(phase, id === dragged?.id ? dragged.seconds : seconds, { bold: id === selected }),
      );
      return [...suggested.map(([phase, seconds]) => line(phase, seconds, { dashed: true })), ...own];
    },
    // Returns whether a pick can be taken hold of there.
    hover(at) {
      pointer = at;
      if (dragged?.held && at) {
        dragged.seconds = at.seconds;
        page.draw();
      }
      return Boolean(near(at));
    },
    // Returns whether the press is for a pick, and so for `release`. Otherwise it zooms.
    press(at) {
      const pick = armed ? null : near(at);
      if (pick) [selected, dragged] = [pick.id, { ...pick, held: true }];
      return Boolean(pick || armed);
    },
    release(at, moved) {
      if (armed) return add(armed, at);
      const { id, phase } = dragged ?? {};
      dragged = moved && id ? { id, seconds: at.seconds } : null;
      if (dragged) page.edit(() => ({ replaces: id, phase, seconds: at.seconds }));
      page.draw();
    },
  };
}
