// Fills in the sidebar: the facts about the mesh, and the legend.

import { colour, element, setText, show } from "./dom.js";
import { formatHeight, formatLength, grouped } from "./units.js";

/** @import { Mesh } from "./api.js" */

/** @param {Mesh} mesh */
export function showSummary(mesh) {
  document.title = `${mesh.name} – mintin`;
  setText("name", mesh.name);
  const excess = formatLength(mesh, mesh.weight - mesh.lowerBound, 3);
  setText("proof", mesh.isOptimal ? "Proven minimum weight" : `Within ${excess} of the minimum`);
  element("proof").classList.toggle("unproven", !mesh.isOptimal);
  setText("vertices", grouped(mesh.vertices));
  setText("triangles", grouped(mesh.triangles));
  setText("weight", formatLength(mesh, mesh.weight, 10));
  setText("system", mesh.system ?? "not stated");
  const remarks = [
    mesh.isCut && "This mesh is cut. Its weight and proof are those of the uncut one.",
    mesh.isGeographic &&
      "Longitude and latitude are drawn and measured as a plane, as they were triangulated.",
  ];
  setText("remarks", remarks.filter(Boolean).join(" "));

  const { tints, imposed, unproven } = mesh.colours;
  const [lowest, highest] = mesh.tintedHeights?.map((height) => formatHeight(mesh, height)) ?? [
    "small",
    "large",
  ];
  setText("tints-title", mesh.tintedHeights ? "Height" : "Size of triangles");
  element("tints").style.background = `linear-gradient(to right, ${tints.map(colour).join(", ")})`;
  setText("lowest-tint", lowest);
  setText("highest-tint", highest);
  show("imposed-legend", mesh.imposedEdges > 0);
  ["breakline-key", "shore-key", "border-key"].forEach((id, index) => {
    element(id).style.color = colour(imposed[index]);
  });
  element("region-key").style.color = colour(unproven);
}
