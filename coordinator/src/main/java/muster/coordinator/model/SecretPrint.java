package muster.coordinator.model;

import muster.steps.Masker;

/**
 * A print of one piece of a declared secret, by which a later coordinator masks it without reading it again.
 *
 * @param telling text that holds this piece gives the secret away, as a PEM file's first line does not
 */
public record SecretPrint(String secret, Masker.Print print, boolean telling) {}
