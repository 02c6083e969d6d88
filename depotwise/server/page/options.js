// Form fields for the command's options. They come from the API's schema, so a new option needs nothing here.

import { json } from "./api.js";
import { h, sentence } from "./parts.js";

const LABELS = {
  capacity: "Vehicle capacity",
  depots: "Depot sites",
  time_limit: "Time limit in seconds",
  max_depots: "Most depots",
  min_depots: "Fewest depots",
  set: "A setting of the method",
};
const HELP = {
  capacity: "What one vehicle carries, in the unit of the demands.",
  depots: "A table of candidate sites, unless the workbook has a sheet of them.",
  depot_cost: "What it costs to open any depot. Without sites, each customer is one.",
  time_limit: "Longer finds cheaper plans. You can stop early.",
  method: "auto suits every problem.",
  set: "NAME=VALUE",
};

export function labelOf(name) {
  return LABELS[name] ?? sentence(name);
}

// Each option has its name, its group, its help and its kind, and perhaps its choices.
export async function loadOptions(signal) {
  const paths = ["openapi.json", "v1/methods", "v1/offers"];
  const [schema, methods, offers] = await Promise.all(paths.map((path) => json(path, { signal })));
  const choices = { ...offers, method: methods.map(({ name }) => name) };
  const { JobForm, CheckForm } = schema.components.schemas;
  return Object.entries(JobForm.properties).map(([name, property]) => {
    const type = property.anyOf?.[0] ?? property;
    return {
      name,
      group: property["x-group"] ?? "Job",
      help: HELP[name] ?? property.description,
      kind: type.format === "binary" ? "file" : type.type,
      choices: type.enum ?? choices[name],
      isChangeable: property["x-changeable"],
      isChecked: name in CheckForm.properties,
    };
  });
}

export function field({ name, help, kind, choices }, value, placeholder) {
  const numeric = ["number", "integer"].includes(kind) && {
    type: "number",
    step: kind === "number" ? "any" : 1,
  };
  const types = { file: { type: "file" }, boolean: { type: "checkbox", value: "true" } };
  const option = (choice) => h("option", { value: choice, selected: choice === value }, choice || "default");
  const control = choices
    ? h("select", { name }, (value ? choices : ["", ...choices]).map(option))
    : h("input", { name, value, placeholder, autocomplete: "off", ...(numeric || types[kind]) });
  return h(
    "label",
    labelOf(name),
    control,
    h(
      "span.quiet",
      help.replace(/--([a-z-]+)/g, (_, name) => `“${labelOf(name.replaceAll("-", "_"))}”`),
    ),
  );
}

// The fields that were filled in.
export function valuesOf(form, wanted = () => true) {
  const values = new FormData();
  for (const [name, value] of new FormData(form))
    if ((value instanceof File ? value.name : value) && wanted(name)) values.append(name, value);
  return values;
}

// A message names the command's options. Here each becomes a link to its field.
export function withFields(text, form) {
  return text.split(/(--column '[^']*'|--column \S+=\w*|--[a-z][a-z-]*)/).map((part, index, parts) => {
    const name = part.slice(2).split(" ")[0].replaceAll("-", "_");
    const wanted = part.match(/([\w.]+)=/)?.[1];
    const find = () =>
      name === "column"
        ? (form.querySelector(`[data-field="${wanted}"]`) ?? form.querySelector("[data-field]"))
        : form.elements[name];
    if (index % 2 === 0 || !find()) return part;
    const onclick = () => {
      const folded = find().closest("details");
      if (folded) folded.open = true;
      find().focus();
    };
    const list = `${part.endsWith("=") ? "“no column” in " : ""}the list ${sentence(wanted ?? "of a field")}`;
    const link = h("button.link", { type: "button", onclick }, name === "column" ? list : labelOf(name));
    return [link, parts[index + 1] === " " && name === "column" && " and"];
  });
}
