package muster.coordinator.pki;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import muster.coordinator.MusterException;
import muster.coordinator.model.KeyProgress;
import muster.coordinator.model.RotationStage;
import muster.protocol.Grant;
import muster.protocol.util.Digests;
import org.jspecify.annotations.Nullable;

/**
 * What {@code muster.key} holds: one line, which is the key alone until it is first changed. After that a dot follows, and
 * the rest of this record, sealed with the key.
 *
 * @param retired earlier keys, for the user data that they made
 */
public record Keyring(MasterKey key, @Nullable Rotation rotation, List<Retired> retired) {
    public static final int VERSION = 1;

    private static final String LABEL = "keyring";
    private static final int MARK_LENGTH = 24;

    /** @param next absent in the last stage, when it has become the key */
    public record Rotation(
            String cluster, RotationStage stage, @Nullable MasterKey next, boolean keepsUserData) {}

    /** @param kept the marks of the grants whose user data stays as this key made it */
    public record Retired(MasterKey key, List<String> kept) {}

    /** As it is sealed. */
    public record Rest(int version, @Nullable Change rotation, List<Earlier> retired) {
        /** A {@link Rotation}. */
        public record Change(
                String cluster,
                RotationStage stage,
                @Nullable String next,
                boolean keepsUserData) {}

        /** A {@link Retired}. */
        public record Earlier(String key, List<String> kept) {}
    }

    public static Keyring of(MasterKey key) {
        return new Keyring(key, null, List.of());
    }

    public static Keyring parse(String text, String source) {
        String[] parts = text.strip().split("\\.", 2);
        MasterKey key = MasterKey.parse(parts[0], source);
        if (parts.length == 1) {
            return of(key);
        }
        Rest rest;
        try {
            rest = sealer(key).openText(LABEL, parts[1].replaceAll("\\s", ""), Rest.class);
        } catch (IOException e) {
            throw MusterException.usage(source
                    + " is not a Muster key: what follows its dot is cut short or damaged. Restore the whole line");
        }
        if (rest.version() > VERSION) {
            throw MusterException.usage(source + " was written by a newer muster. Upgrade this one");
        }
        Rest.Change change = rest.rotation();
        return new Keyring(
                key,
                change == null
                        ? null
                        : new Rotation(
                                change.cluster(),
                                change.stage(),
                                change.next() == null ? null : MasterKey.parse(change.next(), source),
                                change.keepsUserData()),
                rest.retired().stream()
                        .map(earlier -> new Retired(MasterKey.parse(earlier.key(), source), earlier.kept()))
                        .toList());
    }

    static String markOf(Grant grant, boolean listed) {
        return Digests.of(List.of(grant, listed)).substring(0, MARK_LENGTH);
    }

    public String text() {
        if (rotation == null && retired.isEmpty()) {
            return key.text();
        }
        Rest rest = new Rest(
                VERSION,
                rotation == null
                        ? null
                        : new Rest.Change(
                                rotation.cluster(),
                                rotation.stage(),
                                rotation.next() == null ? null : rotation.next().text(),
                                rotation.keepsUserData()),
                retired.stream()
                        .map(earlier -> new Rest.Earlier(earlier.key().text(), earlier.kept()))
                        .toList());
        return key.text() + "." + sealer(key).sealText(LABEL, rest);
    }

    /** Of this cluster's rotation. Another cluster that shares the file goes on with the key as it was. */
    public Optional<RotationStage> stageOf(String cluster) {
        return Optional.ofNullable(rotation)
                .filter(under -> under.cluster().equals(cluster))
                .map(Rotation::stage);
    }

    public Keyring begin(String cluster, MasterKey next, boolean keepsUserData) {
        return new Keyring(key, new Rotation(cluster, RotationStage.TRUST, next, keepsUserData), retired);
    }

    public Keyring givingUpUserData() {
        Rotation under = requireNonNull(rotation);
        return new Keyring(
                key,
                new Rotation(under.cluster(), under.stage(), under.next(), false),
                under.next() != null
                        ? retired
                        : retired.stream()
                                .map(earlier -> new Retired(earlier.key(), List.of()))
                                .toList());
    }

    public Keyring withoutRotation() {
        return new Keyring(key, null, retired);
    }

    /** Once its stage is complete. */
    public Keyring advance(KeyProgress progress) {
        Rotation under = requireNonNull(rotation);
        return switch (under.stage()) {
            case TRUST ->
                new Keyring(
                        key,
                        new Rotation(under.cluster(), RotationStage.REISSUE, under.next(), under.keepsUserData()),
                        retired);
            case REISSUE ->
                new Keyring(
                        requireNonNull(under.next()),
                        new Rotation(under.cluster(), RotationStage.DROP, null, under.keepsUserData()),
                        retire(under, progress));
            case DROP -> withoutRotation();
        };
    }

    /** The key that is being retired is always among them, so that a machine that it made can be told what has happened. */
    private List<Retired> retire(Rotation under, KeyProgress progress) {
        Map<String, List<KeyProgress.UserDataInUse>> byPin = progress.userData().stream()
                .collect(Collectors.groupingBy(use -> use.origin().pin()));
        List<Retired> all = new ArrayList<>();
        for (MasterKey earlier : Stream.concat(retired.stream().map(Retired::key), Stream.of(key))
                .toList()) {
            List<KeyProgress.UserDataInUse> uses =
                    byPin.getOrDefault(new Authority(earlier, under.cluster()).pin(), List.of());
            if (!uses.isEmpty() || earlier.equals(key)) {
                all.add(new Retired(
                        earlier,
                        uses.stream()
                                .filter(use -> under.keepsUserData() && use.mayBeKept())
                                .map(use -> markOf(use.origin().grant(), use.listed() || use.dialled()))
                                .distinct()
                                .sorted()
                                .toList()));
            }
        }
        return all;
    }

    private static Sealer sealer(MasterKey key) {
        return new Sealer(key, "key file");
    }
}
