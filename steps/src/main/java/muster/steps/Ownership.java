package muster.steps;

import java.io.IOException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.attribute.GroupPrincipal;
import java.nio.file.attribute.PosixFileAttributeView;
import java.nio.file.attribute.UserPrincipalNotFoundException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** A step's {@code owner}: USER, USER:GROUP or :GROUP. It may name nobody. */
final class Ownership {
    static final Ownership UNSET = new Ownership(null, null, null);

    private final @Nullable Integer uid;
    private final @Nullable Integer usersGroup;
    private final @Nullable GroupPrincipal group;

    private Ownership(@Nullable Integer uid, @Nullable Integer usersGroup, @Nullable GroupPrincipal group) {
        this.uid = uid;
        this.usersGroup = usersGroup;
        this.group = group;
    }

    static Ownership of(@Nullable String owner) throws IOException {
        if (owner == null) {
            return UNSET;
        }
        String user = userIn(owner);
        String group = owner.contains(":") ? owner.substring(owner.indexOf(':') + 1) : "";
        try {
            Optional<Account> account = user.isEmpty() ? Optional.empty() : Account.named(user);
            // An id needs no entry, as for the user of a container.
            Integer uid = account.map(Account::uid).orElse(user.matches("\\d{1,9}") ? Integer.valueOf(user) : null);
            if (uid == null && (!user.isEmpty() || group.isEmpty())) {
                throw new UserPrincipalNotFoundException(user);
            }
            return new Ownership(
                    uid,
                    account.map(Account::gid).orElse(null),
                    group.isEmpty()
                            ? null
                            : FileSystems.getDefault()
                                    .getUserPrincipalLookupService()
                                    .lookupPrincipalByGroupName(group));
        } catch (UserPrincipalNotFoundException e) {
            throw new IOException("the owner " + owner + " does not exist here; create it in an earlier step", e);
        }
    }

    static String userIn(@Nullable String owner) {
        return owner == null ? "" : owner.split(":", 2)[0];
    }

    boolean owns(Inode inode) {
        return uid != null && uid == inode.uid();
    }

    /** Whether a file of this owner's would stay theirs. */
    boolean keeps(Inode earlier) {
        return uid == null || owns(earlier);
    }

    /**
     * Gives a file the owner and group that it would have if that user had written it with {@code scp}.
     *
     * @param earlier the file that it replaces, or itself if it stays
     */
    void give(Held file, Inode folder, @Nullable Inode earlier) throws IOException {
        boolean stays = earlier != null && keeps(earlier);
        Integer user = earlier != null && stays ? Integer.valueOf(earlier.uid()) : uid;
        Integer gid =
                earlier != null && stays ? Integer.valueOf(earlier.gid()) : folder.passesOnGroup() ? null : usersGroup;
        // Only root can keep another's file theirs.
        boolean able = uid != null || Account.own().uid() == 0;
        if (able && user != null && user != file.inode().uid()) {
            Files.setAttribute(file.path(), "unix:uid", user);
        }
        if (group != null) {
            Files.getFileAttributeView(file.path(), PosixFileAttributeView.class)
                    .setGroup(group);
        } else if (able && gid != null && gid != file.inode().gid()) {
            Files.setAttribute(file.path(), "unix:gid", gid);
        }
    }
}
