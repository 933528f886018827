// Lays out a large connected graph as dots, after Fruchterman and Reingold, "Graph Drawing by
// Force-Directed Placement". It uses no random numbers, so a plan always looks the same.

function repel(dots) {
  for (let i = 0; i < dots.length; i++) {
    for (let j = 0; j < i; j++) {
      const a = dots[i], b = dots[j];
      const dx = a.x - b.x, dy = a.y - b.y;
      const force = 1 / (dx * dx + dy * dy + 0.01);
      a.fx += dx * force;
      a.fy += dy * force;
      b.fx -= dx * force;
      b.fy -= dy * force;
    }
  }
}

function attract(springs) {
  for (const { a, b, strength } of springs) {
    const dx = a.x - b.x, dy = a.y - b.y;
    const force = strength * Math.hypot(dx, dy);
    a.fx -= dx * force;
    a.fy -= dy * force;
    b.fx += dx * force;
    b.fy += dy * force;
  }
}

// Pushes apart the dots that would cover each other, and keeps all inside the box.
function separate(dots, w, h) {
  for (let round = 0; round < 30; round++) {
    for (let i = 0; i < dots.length; i++) {
      const a = dots[i];
      for (let j = 0; j < i; j++) {
        const b = dots[j];
        const dx = a.x - b.x || 0.1, dy = a.y - b.y, least = a.r + b.r + 5;
        if (dx * dx + dy * dy >= least * least) continue;
        const push = (least / Math.hypot(dx, dy) - 1) / 2;
        a.x += dx * push;
        a.y += dy * push;
        b.x -= dx * push;
        b.y -= dy * push;
      }
      a.x = Math.max(a.r, Math.min(w - a.r, a.x));
      a.y = Math.max(a.r, Math.min(h - a.r, a.y));
    }
  }
}

// Gives a map from each vertex to its dot {x, y, r} in a box of w by h.
function layOutForces(part, radius, w, h) {
  const dots = descending(part.vertices, (vertex) => vertex.edges.length).map((vertex, i) => ({
    vertex, r: radius(vertex), fx: 0, fy: 0,
    x: Math.sqrt(i + 0.5) * Math.cos(i * 2.4), y: Math.sqrt(i + 0.5) * Math.sin(i * 2.4),
  }));
  const dotOf = new Map(dots.map((dot) => [dot.vertex, dot]));
  // Heavy edges pull harder, and the many edges of a hub each pull less.
  const springs = descending(part.edges, (edge) => -edge.bytes).map((edge, rank) => ({
    a: dotOf.get(edge.from), b: dotOf.get(edge.to),
    strength: (0.3 + (rank / part.edges.length) ** 2) / Math.min(edge.from.edges.length, edge.to.edges.length),
  }));
  const rounds = 160;
  for (let round = 0; round < rounds; round++) {
    const reach = Math.sqrt(dots.length) * 0.4 * (1 - round / rounds) ** 2;
    repel(dots);
    attract(springs);
    for (const dot of dots) {
      const fx = dot.fx - 0.4 * dot.x * h / w, fy = dot.fy - 0.4 * dot.y * w / h;
      const step = Math.min(0.5, reach / (Math.hypot(fx, fy) || 1));
      Object.assign(dot, { x: dot.x + fx * step, y: dot.y + fy * step, fx: 0, fy: 0 });
    }
  }
  for (const [axis, size] of [["x", w], ["y", h]]) {
    const [low, high] = [smallest(dots, (dot) => dot[axis]), largest(dots, (dot) => dot[axis])];
    dots.forEach((dot) => { dot[axis] = size * (high > low ? (dot[axis] - low) / (high - low) : 0.5); });
  }
  separate(dots, w, h);
  return dotOf;
}
