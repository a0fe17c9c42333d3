// What the server says of a draft: see dashboard/sheets.py and dashboard/prepare_routes.py.

/**
 * @typedef {import("../parts/fields.js").Field & {example: string}} Field
 * @typedef {(string | number)[]} Place
 * @typedef {object} Table
 * @property {Place} place
 * @property {Field[]} fields
 * @property {string[]} missing
 * @property {Record<string, string>} problems
 * @property {Record<string, string>} doubts
 * @property {string} title
 * @property {string} about
 * @property {Table[] | null} stages
 *
 * @typedef {{kind: string, title: string, group: string}} Kind
 * @typedef {Record<"specimen" | "roles" | "pair" | "control" | "readings" | "simulation", Table> & {
 *   method: string, derived: Table[], program: Table[] | null, limits: Table[], kinds: Kind[], sizes: string[],
 *   rig_limits: {channel: string, ends: string[], action: string}[]}} Sheet
 * @typedef {{text: string, line?: number | null, place?: Place, key?: string, brief?: string}} Problem
 * @typedef {object} Answer
 * @property {Sheet | null} sheet
 * @property {any} preview
 * @property {Problem | null} problem
 * @property {string} [no_form] why there is no sheet
 * @property {string} [digest]
 *
 * @typedef {{do: string, place: Place, key?: string, value?: string | string[]}} Change
 * @typedef {{name: string, title: string, summary: string, group: string, sketch: string}} Method
 * @typedef {object} Starts
 * @property {Method[]} methods
 * @property {{name: string, title: string, method: string}[]} examples
 * @property {{name: string, specimen: string, created: string}[]} runs
 * @property {string[]} files
 * @property {string} folder
 * @property {string} rig
 * @property {boolean} rehearsing
 */

export {};
