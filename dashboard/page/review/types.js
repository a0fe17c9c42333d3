// What the server says about runs, imported files and their results.

/**
 * @typedef {{unit: string, shown: Record<string, [string, number]>}} Quantity
 * @typedef {Quantity & {label: string}} Column
 * @typedef {{label: string, role: string, x: (number | null)[], y: (number | null)[]}} Line
 * @typedef {{title: string, x: Column, y: Column, lines: Line[]}} Figure
 * @typedef {{title: string, columns: Column[], rows: (number | string | null)[][]}} Table
 * @typedef {Column & {name: string, value: number | string | null, why?: string, note?: string}} Result
 * @typedef {object} Findings
 * @property {Result[]} results
 * @property {string[]} key
 * @property {Table[]} tables
 * @property {Figure[]} figures
 * @property {object[]} structures
 * @property {string[]} notes
 * @typedef {object} Imported
 * @property {string} key
 * @property {string} file
 * @property {string} specimen
 * @property {string} created
 * @property {number} size
 * @property {Record<string, string> | null} choices that read it, once they are confirmed
 * @property {(Quantity & {value: number}) | null} peak
 */

export {};
